from pearlgate.cli.main import app

app(prog_name="pearlgate")
