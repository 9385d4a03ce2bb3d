//! The routes, and who may use them. Other programs may rely on them, so a route and its JSON keys
//! never change; `docs/studio.md` lists them.

use std::io::{self, Read, Write};
use std::sync::Arc;

use axum::body::Body;
use axum::extract::rejection::JsonRejection;
use axum::extract::{DefaultBodyLimit, Path, Query, Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use serde_json::{Value, json};

use super::damage::{DrillRequest, HealRequest};
use super::files::{self, FileId};
use super::jobs::{JobId, Progress};
use super::packing::{self, PackRequest, UnpackRequest};
use super::refusal::Refusal;
use super::trace::TraceRequest;
use super::{Studio, analysis, registry};

/// The longest body of a request that is not a file.
const MAX_REQUEST_LEN: usize = 64 << 10;

const PIECE_LEN: u64 = 1 << 20;

macro_rules! page {
    ($($kind:literal: $($name:literal),*;)*) => {
        [$($(($name, concat!($kind, "; charset=utf-8"), include_str!(concat!("page/", $name)))),*),*]
    };
}

/// The name, the type and the text of each file of the page.
const PAGE: &[(&str, &str, &str)] = &page! {
    "text/html": "index.html";
    "text/css": "style.css";
    "image/svg+xml": "icon.svg";
    "text/javascript": "app.js", "api.js", "dom.js", "codecs.js", "files.js", "pack.js", "analyse.js", "steps.js";
    "text/javascript": "heal.js", "grid.js", "harm.js", "long-shield.js", "shield.js";
};

const HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'none'",
    ),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::CACHE_CONTROL, "no-store"),
];

type Shared = State<Arc<Studio>>;
type Answer = Result<Json<Value>, Refusal>;
type JsonBody<T> = Result<Json<T>, JsonRejection>;

pub(super) fn routes(studio: Arc<Studio>) -> Router {
    let within = Router::new()
        .route("/{name}", get(|Path(name): Path<String>| async move { page(&name) }))
        .route("/api/registry", get(list_codecs))
        .route("/api/files", post(upload))
        .route("/api/files/{id}", get(download).delete(remove))
        .route("/api/jobs", post(start))
        .route("/api/jobs/{id}", get(watch).delete(cancel))
        .route("/api/trace", post(trace))
        .route("/api/drill", post(drill))
        .route("/api/heal", post(heal));
    Router::new()
        .route(&format!("/{}/", studio.token), get(|| async { page("index.html") }))
        .nest(&format!("/{}", studio.token), within)
        .fallback(|| async { page("") })
        .layer(DefaultBodyLimit::max(MAX_REQUEST_LEN))
        .layer(middleware::from_fn_with_state(studio.clone(), guard))
        .with_state(studio)
}

impl Studio {
    /// Whether a request comes from the user's own page. Another site can make the browser send requests here,
    /// but it does not know the token. If it points its own domain at this address, the `Host` gives it away.
    fn admits(&self, path: &str, headers: &HeaderMap) -> bool {
        let is_ours = |scheme: &str, value: &HeaderValue| {
            ["127.0.0.1", "localhost"]
                .iter()
                .any(|host| *value == format!("{scheme}{host}:{}", self.port))
        };
        let given = path.split('/').nth(1).unwrap_or_default();
        // The comparison takes constant time, so that timing does not tell how much of a guess is right.
        let difference =
            given.bytes().zip(self.token.bytes()).fold(0, |bits, (a, b)| bits | (a ^ b));
        (given.len() == self.token.len() && difference == 0)
            && headers.get(header::HOST).is_some_and(|host| is_ours("", host))
            && headers.get(header::ORIGIN).is_none_or(|origin| is_ours("http://", origin))
    }
}

async fn guard(State(studio): Shared, request: Request, next: Next) -> Response {
    let mut response = match studio.admits(request.uri().path(), request.headers()) {
        true => next.run(request).await,
        false => (StatusCode::FORBIDDEN, "Open the whole address that otik-studio printed.\n")
            .into_response(),
    };
    response
        .headers_mut()
        .extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn page(name: &str) -> Response {
    match PAGE.iter().find(|file| file.0 == name) {
        Some(&(_, kind, text)) => ([(header::CONTENT_TYPE, kind)], text).into_response(),
        None => Refusal::new(StatusCode::NOT_FOUND, "there is no such page").into_response(),
    }
}

/// The JSON body of a request, or the reason why it could not be read.
fn parsed<T>(body: JsonBody<T>) -> Result<T, Refusal> {
    body.map(|Json(value)| value)
        .map_err(|rejection| Refusal::new(rejection.status(), rejection.body_text()))
}

/// Does `work` without holding up other requests.
async fn run_blocking(work: impl FnOnce() -> Result<Value, Refusal> + Send + 'static) -> Answer {
    tokio::task::spawn_blocking(work).await?.map(Json)
}

async fn list_codecs(State(studio): Shared) -> Json<Value> {
    Json(registry::describe(studio.files.max_len))
}

async fn trace(body: JsonBody<TraceRequest>) -> Answer {
    run_blocking(|| parsed(body)?.run()).await
}

async fn drill(State(studio): Shared, body: JsonBody<DrillRequest>) -> Answer {
    run_blocking(move || parsed(body)?.run(&studio.files, &studio.archives)).await
}

async fn heal(State(studio): Shared, body: JsonBody<HealRequest>) -> Answer {
    run_blocking(move || parsed(body)?.run(&studio.files, &studio.archives)).await
}

#[derive(Deserialize)]
struct Upload {
    name: String,
}

async fn upload(
    State(studio): Shared,
    Query(Upload { name }): Query<Upload>,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    let stated =
        headers.get(header::CONTENT_LENGTH).and_then(|it| it.to_str().ok()?.parse::<u64>().ok());
    if stated > Some(studio.files.max_len) {
        return Err(Refusal::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            files::too_large(studio.files.max_len),
        ));
    }
    let mut writer = studio.files.create()?;
    let mut pieces = body.into_data_stream();
    while let Some(piece) = pieces.next().await {
        writer.write_all(&piece?)?;
    }
    run_blocking(move || {
        let summary = studio.files.keep(writer, &name);
        Ok(json!({ "archive": packing::recognise(&studio.files.get(summary.id)?), "file": summary }))
    })
    .await
}

async fn download(State(studio): Shared, Path(id): Path<FileId>) -> Result<Response, Refusal> {
    let file = studio.files.get(id)?;
    let name: String = file.name.bytes().map(|byte| format!("%{byte:02X}")).collect();
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream".into()),
        (header::CONTENT_LENGTH, file.len.to_string()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename*=UTF-8''{name}")),
    ];
    let mut source = file.read();
    let pieces = (0..file.len.div_ceil(PIECE_LEN)).map(move |_| {
        let mut piece = Vec::with_capacity(PIECE_LEN as usize);
        io::Result::map(source.by_ref().take(PIECE_LEN).read_to_end(&mut piece), |_| piece)
    });
    Ok((headers, Body::from_stream(stream::iter(pieces))).into_response())
}

async fn remove(State(studio): Shared, Path(id): Path<FileId>) {
    studio.files.remove(id);
    studio.archives.forget(id);
}

#[derive(Deserialize)]
struct JobRequest {
    file: FileId,
    #[serde(flatten)]
    task: Task,
}

#[derive(Deserialize)]
#[serde(tag = "task", rename_all = "lowercase")]
enum Task {
    Pack(PackRequest),
    Unpack(UnpackRequest),
    Analyse,
}

async fn start(State(studio): Shared, body: JsonBody<JobRequest>) -> Result<Json<JobId>, Refusal> {
    let JobRequest { file, task } = parsed(body)?;
    let file = studio.files.get(file)?;
    let shared = studio.clone();
    let id = studio.jobs.start(move |job| match task {
        Task::Pack(packing) => packing.run(&file, &shared.files, job),
        Task::Unpack(unpacking) => unpacking.run(&file, &shared.files, job),
        Task::Analyse => analysis::run(&file, job),
    });
    id.map(Json)
}

async fn watch(State(studio): Shared, Path(id): Path<JobId>) -> Result<Json<Progress>, Refusal> {
    Ok(Json(studio.jobs.get(id)?.progress()))
}

async fn cancel(State(studio): Shared, Path(id): Path<JobId>) -> Result<(), Refusal> {
    studio.jobs.get(id).map(|job| job.cancel())
}
