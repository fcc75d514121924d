from pearlgate.gateway.cli.main import app

app(prog_name="pearlgate")
