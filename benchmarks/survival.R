# Prints the CPU seconds and log-likelihood of a Weibull fit, or nothing without `survival`.
if (!require(survival, quietly = TRUE)) quit()
arguments <- commandArgs(trailingOnly = TRUE)
hips <- read.csv(arguments[1])
formula <- as.formula(paste("Surv(years, revised) ~", arguments[2]))
used <- system.time(fit <- survreg(formula, hips, dist = "weibull"))
cat(used[["user.self"]] + used[["sys.self"]], format(fit$loglik[2], digits = 15))
