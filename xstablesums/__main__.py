from xstablesums.cli import main

main(prog_name="xstablesums")
