from gpucat.cli import main

main()
