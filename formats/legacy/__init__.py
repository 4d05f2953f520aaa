"""The input and output files of the old programs that trendtools replaces.

`trendspotter` serves `kalman`, and `liu_jacobi` serves `breaks`. Both keep old outputs through
`backups`, and report on `--check` through `comparison`.
"""
