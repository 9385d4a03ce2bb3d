// Talking to the server. Each failure is an Error with words for the page.

import { make, note, sentence } from "./dom.js";

/** @typedef {{id: number, name: string, size: number}} Ticket */
/** @typedef {{signal: AbortSignal, report: (share: number) => void}} Watch */

const SILENT = "The studio does not answer. Start otik-studio again, and open the address that it prints.";
const POLL_MS = 100;

/** @type {(status: number, text: string) => any} */
function answer(status, text) {
  if (status === 200) return text ? JSON.parse(text) : null;
  throw new Error(text.startsWith("{") ? sentence(JSON.parse(text).error) : text || SILENT);
}

/**
 * @param {"GET" | "POST" | "DELETE"} method
 * @param {string} path
 * @param {object} [body]
 */
export async function ask(method, path, body) {
  const request = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, { ...request, keepalive: method === "DELETE" }).catch(() => null);
  return answer(response?.status ?? 0, (await response?.text()) ?? "");
}

/** @param {Ticket | undefined} file */
export function discard(file) {
  // If this fails, the server drops the file itself in time.
  if (file) ask("DELETE", `files/${file.id}`).catch(() => {});
}

/**
 * Only this older interface tells how far an upload has got.
 * @param {File} file
 * @param {Watch} watch
 */
export async function upload(file, { signal, report }) {
  const request = new XMLHttpRequest();
  request.open("POST", `api/files?${new URLSearchParams({ name: file.name })}`);
  request.upload.onprogress = (event) => report(event.loaded / event.total);
  signal.onabort = () => request.abort();
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(file);
  });
  signal.throwIfAborted();
  return answer(request.status, request.responseText);
}

/**
 * Runs a job on the server, and gives its result.
 * @param {object} order
 * @param {Watch} watch
 */
export async function runJob(order, { signal, report }) {
  const path = `jobs/${await ask("POST", "jobs", order)}`;
  const cancel = () => ask("DELETE", path).catch(() => {});
  addEventListener("pagehide", cancel);
  let job = await ask("GET", path);
  while (job.state === "running") {
    report(job.done / Math.max(job.total, 1));
    await (signal.aborted && cancel());
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    job = await ask("GET", path);
  }
  removeEventListener("pagehide", cancel);
  if (signal.aborted) discard(job.result?.file);
  signal.throwIfAborted();
  if (job.state !== "done") throw new Error(sentence(job.error ?? "the job was cancelled"));
  return job.result;
}

/** A place on the page for the progress of one piece of work at a time, and for its failure. */
export class Worksite {
  #control = new AbortController();

  /** @param {Element} place */
  constructor(place) {
    this.place = place;
  }

  clear() {
    this.#control.abort();
    this.#control = new AbortController();
    this.place.replaceChildren();
  }

  /**
   * Gives the result of `work`, or null if it fails or is cancelled.
   * @param {string} label
   * @param {(watch: Watch) => Promise<any>} work
   */
  async run(label, work) {
    this.clear();
    const control = this.#control;
    const [words, progress] = [make("span", {}, `${label}…`), make("progress", { value: 0, ariaLabel: label })];
    const cancel = make("button", { className: "cancel", type: "button" }, "Cancel");
    cancel.onclick = () => control.abort();
    this.place.append(make("div", { className: "progress" }, words, progress, cancel));
    const report = (/** @type {number} */ share) => {
      progress.value = share || 0;
      words.textContent = control.signal.aborted ? "Stopping…" : `${label}… ${Math.floor(100 * progress.value)}%`;
    };
    const show = (/** @type {Node[]} */ ...nodes) => control === this.#control && this.place.replaceChildren(...nodes);
    try {
      const result = await work({ signal: control.signal, report });
      show();
      return result;
    } catch (/** @type {any} */ error) {
      show(control.signal.aborted ? make("p", { className: "hint" }, "Cancelled.") : note("bad", error.message));
      return null;
    }
  }
}
