from ecoepi.cli import main

main()
