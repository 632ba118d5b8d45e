from ledproto.cli import main

main()
