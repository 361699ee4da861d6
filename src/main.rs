fn main() -> std::process::ExitCode {
    goldenhour::main()
}
