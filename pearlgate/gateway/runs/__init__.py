"""What a certification and a scenario share: the runner, the results and the reports."""
