from mac.cli import main

main()
