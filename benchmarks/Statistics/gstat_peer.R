# Kriges with gstat for KrigingBenchmark.cs. Every file holds doubles, a table row after row.
suppressMessages({ library(sp); library(gstat) })
arguments <- commandArgs(trailingOnly = TRUE)
rows <- function(file, names) {
  setNames(as.data.frame(matrix(readBin(file, "double", file.size(file) / 8), ncol = length(names), byrow = TRUE)), names)
}

if (arguments[1] == "meuse") {
  data(meuse); data(meuse.grid)
  model <- vgm(0.59, "Sph", 897, add.to = vgm(0.05, "Err", 0))
  ordinary <- krige(log(zinc) ~ 1, ~ x + y, meuse, meuse.grid, model, debug.level = 0)
  universal <- krige(log(zinc) ~ sqrt(dist), ~ x + y, meuse, meuse.grid, model, debug.level = 0)
  result <- c(
    nrow(meuse), nrow(meuse.grid), with(meuse, c(rbind(x, y), sqrt(dist), log(zinc))),
    with(meuse.grid, c(rbind(x, y), sqrt(dist))),
    ordinary$var1.pred, ordinary$var1.var, universal$var1.pred, universal$var1.var)
} else {
  points <- cbind(rows(arguments[3], c("x", "y")), rows(arguments[4], "z"))
  targets <- rows(arguments[5], c("x", "y"))
  model <- vgm(1, "Exp", 0.1, add.to = vgm(0.01, "Err", 0))
  nearest <- if (arguments[1] == "nearest") 50 else Inf
  seconds <- system.time(k <- krige(z ~ 1, ~ x + y, points, targets, model, nmax = nearest, debug.level = 0))[["elapsed"]]
  result <- c(seconds, k$var1.pred, k$var1.var)
}
writeBin(as.double(result), arguments[2])
