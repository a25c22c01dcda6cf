from kbench.cli import main

main(prog_name="kbench")
