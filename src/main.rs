fn main() -> std::process::ExitCode {
    trellink::main()
}
