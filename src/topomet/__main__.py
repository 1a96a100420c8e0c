from topomet.cli import main

main()
