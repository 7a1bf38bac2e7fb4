# The loop that users write today, with mgcv at its fastest: cubic bases, fitted by gam and by bam.
# Usage: Rscript r_loop.R TOWS.csv ROMS.nc     Prints: rows, seconds reading, seconds predicting (gam, bam).
suppressMessages({library(mgcv); library(ncdf4)})
given <- commandArgs(trailingOnly = TRUE)
tows <- read.csv(given[1])
formula <- synthetic_spot ~ s(temperature, k = 8, bs = "cr") + s(oxygen, k = 6, bs = "cr") +
  s(salinity, k = 4, bs = "cr") + s(depth, k = 6, bs = "cr") + offset(log(effort))
models <- list(gam(formula, nb(), tows, method = "REML"), bam(formula, nb(), tows, discrete = TRUE))
seconds <- function(work) system.time(work, gcFirst = FALSE)[["elapsed"]]

file <- nc_open(given[2])
wet <- ncvar_get(file, "mask_rho") == 1
depth <- ncvar_get(file, "h")[wet]
days <- file$dim$ocean_time$len
spent <- c(0, 0, 0)
for (day in seq_len(days)) {
  bottom <- function(name) ncvar_get(file, name, start = c(1, 1, 1, day), count = c(-1, -1, 1, 1))[wet]
  spent[1] <- spent[1] + seconds(cells <- data.frame(
    temperature = bottom("temp"), salinity = bottom("salt"), oxygen = bottom("oxygen") * 0.0319988,
    depth = depth, effort = 14000
  ))
  spent[-1] <- spent[-1] + sapply(models, function(model) seconds(predict(model, cells, type = "response")))
}
cat(days * sum(wet), spent)
