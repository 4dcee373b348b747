# Fits to data sets that R ships, printed as JSON with the data, for agreement_survival.py.
suppressMessages({
  library(survival)
  library(AER)
})

describe <- function(name, method, fit, ...) {
  list(
    name = name, method = method, X = as.data.frame(model.matrix(fit)),
    estimate = c(coef(fit), if (method != "exponential" && method != "cox") log(fit$scale)),
    se = sqrt(diag(fit$var)), loglik = fit$loglik[2], ...
  )
}

fits <- list()
formulas <- list(
  lung = Surv(time, status) ~ age + sex + ph.ecog,
  veteran = Surv(time, status) ~ trt + celltype + karno,
  rotterdam = Surv(rtime, recur) ~ age + size + nodes + hormon,
  heart = Surv(start, stop, event) ~ age + year + surgery + transplant
)
for (name in names(formulas)) {
  fit <- coxph(formulas[[name]], get(name), x = TRUE)
  y <- as.data.frame(unclass(fit$y))
  hazards <- cox.zph(fit, terms = FALSE, global = FALSE)$table[, "p"]
  fits <- c(fits, list(describe(name, "cox", fit, y = y, ph = hazards)))
  if (name == "heart") next  # survreg has no delayed entry
  for (family in c("exponential", "weibull", "lognormal", "loglogistic")) {
    fit <- survreg(formulas[[name]], get(name), dist = family, x = TRUE)
    fits <- c(fits, list(describe(name, family, fit, y = y)))
  }
}

data(Affairs)
fit <- tobit(affairs ~ age + yearsmarried + religiousness + rating, data = Affairs, robust = TRUE, x = TRUE)
fits <- c(fits, list(describe("Affairs", "tobit", fit, y = Affairs["affairs"])))

cat(jsonlite::toJSON(fits, digits = NA, auto_unbox = TRUE, rownames = FALSE))
