# Fits each case of a JSON file with mgcv.  Usage: Rscript mgcv_fits.R CASES.json OUT.json
# A case has: tows (a CSV), formula, family, factors, and points (how many of the first rows to predict).
suppressMessages({library(mgcv); library(jsonlite)})
paths <- commandArgs(trailingOnly = TRUE)

families <- list(
  negative_binomial = nb, tweedie = tw, poisson = poisson, binomial = binomial,
  gaussian = gaussian, gamma = function() Gamma(link = log)
)

fit_case <- function(case) {
  tows <- read.csv(case$tows, stringsAsFactors = TRUE)
  for (name in case$factors) tows[[name]] <- factor(tows[[name]])
  knots <- if (length(case$knots)) lapply(case$knots, unlist)
  model <- gam(as.formula(case$formula), families[[case$family]](), tows, method = "REML", knots = knots)
  points <- head(tows, case$points)
  points$effort <- case$reference_effort
  predicted <- predict(model, points, se.fit = TRUE)
  list(
    link = as.numeric(predicted$fit), link_se = as.numeric(predicted$se.fit), edf = sum(model$edf),
    term_edf = I(as.numeric(summary(model)$edf)),
    theta = if (is.null(model$family$getTheta)) NA else model$family$getTheta(TRUE),
    deviance_explained = summary(model)$dev.expl, dispersion = model$sig2,
    log_likelihood = as.numeric(logLik(model))
  )
}

fits <- lapply(read_json(paths[1]), fit_case)
write_json(fits, paths[2], auto_unbox = TRUE, digits = I(7), na = "null")
