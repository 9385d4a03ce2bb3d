//! The examples check their own results, so running them is their test.

macro_rules! examples {
    ($($name:ident at $path:literal),*) => {$(
        #[path = $path]
        mod $name;

        #[test]
        fn $name() {
            assert_eq!($name::main(), Ok(()));
        }
    )*};
}

examples! {
    own_model at "../examples/own_model.rs",
    prefix_code at "../examples/prefix_code.rs",
    small_messages at "../examples/small_messages.rs"
}
