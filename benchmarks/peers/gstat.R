# gstat on the tables in the working folder: known (x, y, value), targets, model.
suppressMessages(library(gstat))
known <- read.table("known.txt", col.names = c("x", "y", "z"))
if (file.exists("targets.txt")) targets <- read.table("targets.txt", col.names = c("x", "y"))
if (file.exists("model.txt")) {
  given <- scan("model.txt", quiet = TRUE)
  model <- vgm(given[2], "Exp", given[3], given[1])
}

automatic <- function() {
  # gstat cannot krige from repeated locations, so those are averaged first.
  known <- aggregate(z ~ x + y, known, mean)
  fitted <- fit.variogram(variogram(z ~ 1, ~ x + y, known), vgm(c("Exp", "Sph", "Gau", "Mat")))
  krige(z ~ 1, ~ x + y, known, targets, fitted)[, 3:4]
}
jobs <- list(
  global = function() krige(z ~ 1, ~ x + y, known, targets, model)[, 3:4],
  local = function() krige(z ~ 1, ~ x + y, known, targets, model, nmax = 32)[, 3:4],
  local_simple = function() krige(z ~ 1, ~ x + y, known, targets, model, beta = mean(known$z), nmax = 32)[, 3:4],
  leave_one_out = function() krige.cv(z ~ 1, ~ x + y, known, model, verbose = FALSE)[, 1:2],
  automatic = automatic
)

seconds <- system.time(answer <- jobs[[commandArgs(TRUE)[1]]]())[["elapsed"]]
peak <- gsub("[^0-9]", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))
writeLines(c(seconds, peak), "cost.txt")
write.table(answer, "answer.txt", row.names = FALSE, col.names = FALSE, na = "nan")
