# glmmTMB's beta-binomial fit to each set of pairs.
# Rscript usage_fits.R PAIRS.csv FITS.csv, where PAIRS has set, year, station, estuary and coast.
suppressMessages(library(glmmTMB))
paths <- commandArgs(trailingOnly = TRUE)
everything <- read.csv(paths[1])

fit_set <- function(pairs) {
  pairs <- pairs[pairs$estuary + pairs$coast > 0, ]
  formula <- cbind(estuary, coast) ~ 0 + factor(year)
  has_stations <- length(unique(pairs$station)) > 1
  if (has_stations) formula <- update(formula, . ~ . + (1 | station))
  time <- system.time(fit <- glmmTMB(formula, pairs, family = betabinomial()))
  data.frame(
    set = pairs$set[1], year = sort(unique(pairs$year)), logit = fixef(fit)$cond,
    se = sqrt(diag(vcov(fit)$cond)), sigma = 1 / sigma(fit),
    station_sd = if (has_stations) attr(VarCorr(fit)$cond$station, "stddev")[[1]] else NA,
    seconds = time[["user.self"]] + time[["sys.self"]]
  )
}
write.csv(do.call(rbind, lapply(split(everything, everything$set), fit_set)), paths[2], row.names = FALSE)
