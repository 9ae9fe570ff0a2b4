from suitstat.cli import main

main()
