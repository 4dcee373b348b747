# Rscript matching.R TASK SETTINGS, in a folder with targets.csv and donors.csv. Prints JSON;
# nothing if a package is absent. Pairs are row numbers from zero within each group.
for (package in c("Matching", "rgenoud", "jsonlite")) {
  if (!requireNamespace(package, quietly = TRUE)) quit()
}
arguments <- commandArgs(trailingOnly = TRUE)
settings <- jsonlite::fromJSON(arguments[2])
finish <- function(result) {
  cat(jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA))
  quit()
}

if (arguments[1] == "lalonde") {
  data(lalonde, package = "Matching")
  x <- as.matrix(lalonde[setdiff(names(lalonde), c("treat", "re78"))])
  finish(list(targets = x[lalonde$treat == 1, ], donors = x[lalonde$treat == 0, ]))
}

targets <- as.matrix(read.csv("targets.csv"))
x <- rbind(targets, as.matrix(read.csv("donors.csv")))
treated <- seq_len(nrow(x)) <= nrow(targets)
pairs <- function(match) {
  list(
    target = match$index.treated - 1, donor = match$index.control - nrow(targets) - 1,
    weight = match$weights
  )
}

if (arguments[1] == "match") {
  # The default tolerance would call donors tied whose squared distances differ by 1e-5.
  match <- Matching::Match(Tr = treated, X = x, Weight = 2, distance.tolerance = 1e-10)
  sides <- function(j) list(x[match$index.treated, j], x[match$index.control, j], match$weights)
  t_p <- sapply(seq_len(ncol(x)), function(j) do.call(Matching:::Mt.test.pvalue, sides(j)))
  finish(c(pairs(match), list(t_p = t_p)))
}

# GenMatch's own loss, with a count of the candidates that reach it.
candidates <- 0
loss <- function(p) {
  candidates <<- candidates + 1
  sort(p)
}
time <- system.time(
  search <- suppressWarnings(Matching::GenMatch(
    treated, x, pop.size = settings$population, max.generations = settings$generations,
    wait.generations = settings$generations, hard.generation.limit = TRUE, loss = loss,
    print.level = 0, unif.seed = settings$seed, int.seed = settings$seed
  ))
)
finish(c(
  pairs(Matching::Match(Tr = treated, X = x, Weight.matrix = search)),
  list(
    candidates = candidates, seconds = time[["user.self"]] + time[["sys.self"]],
    smallest_p = min(search$value)
  )
))
