# Rscript imputation.R IMPUTATIONS SWEEPS, in a folder with data.csv, methods.csv and perhaps
# start.csv. Writes completed1.csv and so on, and prints CPU seconds; nothing if mice is absent.
if (!requireNamespace("mice", quietly = TRUE)) quit()
effort <- as.integer(commandArgs(trailingOnly = TRUE))
methods <- with(read.csv("methods.csv"), setNames(method, variable))
discrete <- names(methods)[methods %in% c("ordered", "logit")]
logged <- names(methods)[methods == "lognormal"]

read <- function(file) {
  data <- read.csv(file)
  data[discrete] <- lapply(data[discrete], ordered)
  data[logged] <- lapply(data[logged], log1p)
  data
}
data <- read("data.csv")
start <- if (file.exists("start.csv")) read("start.csv")
theirs <- c(ordered = "polr", logit = "logreg", pmm = "pmm", normal = "norm", lognormal = "norm")
method <- ifelse(colSums(is.na(data)) > 0, theirs[methods[names(data)]], "")

time <- system.time(
  result <- mice::mice(
    data, m = effort[1], maxit = effort[2], method = method, data.init = start,
    visitSequence = "monotone", seed = 1, printFlag = FALSE
  )
)
for (i in seq_len(effort[1])) {
  completed <- mice::complete(result, i)
  completed[discrete] <- lapply(completed[discrete], function(x) as.numeric(as.character(x)))
  completed[logged] <- lapply(completed[logged], expm1)
  write.csv(completed, sprintf("completed%d.csv", i), row.names = FALSE)
}
cat(time[["user.self"]] + time[["sys.self"]])
