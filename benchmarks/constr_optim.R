# The paper's method: constrOptim on the augmented maximin, from each given start.
# Prints the seconds so far and the value reached, a line for each start.
folder <- commandArgs(trailingOnly = TRUE)[1]
table <- function(name) as.matrix(read.table(file.path(folder, name)))
numerator <- table("numerator")
denominator <- table("denominator")
weights <- table("weights")
rows <- table("rows")
limits <- table("limits")[, 1]
starts <- table("starts")

expectations <- function(x) {
  point <- c(x, 1)
  weights %*% pmin(1, pmax(0, (numerator %*% point) / (denominator %*% point)))
}
loss <- function(x) {
  e <- expectations(x)
  -(min(e) + 1e-6 * sum(e))
}

began <- proc.time()[["elapsed"]]
for (i in seq_len(nrow(starts))) {
  x <- tryCatch(
    constrOptim(starts[i, ], loss, NULL, ui = -rows, ci = -limits)$par,
    error = function(condition) starts[i, ]
  )
  cat(proc.time()[["elapsed"]] - began, format(min(expectations(x)), digits = 10), "\n")
}
