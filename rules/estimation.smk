# Cohorts and papers to parameter tables.
#
# Priorities follow the longest chain: imputation, matching, and then the fits. Matching is a few
# long jobs, so it goes before the many short fits, which fill the cores that it leaves idle.

MAKERS = ["fit_blocks", "cite_blocks"]


def fit_memory_mb(_, input):
    """Fits do not spill. A narrow table of a million rows is a file of only 16 MB, but its gamma
    regression on 18 terms takes 2,300 MB."""
    return round(max(2000 + min(25 * input.size_mb, 500), 25 * input.size_mb))


rule impute_cohort:
    """Impute a cohort's missing values by chained equations."""
    input:
        unpack(inputs("impute_cohort", cohort="select_cohort")),
    output:
        **private("impute_cohort", "imputed"),
        **aggregate("impute_cohort", "chains", "warnings"),
    log:
        "logs/impute_cohort/{job}.log",
    priority: 3
    resources:
        processors=1,
        mem_mb=lambda _, input: max(1500, round(25 * input.size_mb)),
    script:
        "../scripts/impute_cohort.py"


rule match_patients:
    """Match each patient to every other treatment by genetic search."""
    input:
        unpack(inputs("match_patients", cohort="select_cohort", imputed="impute_cohort")),
    output:
        **private("match_patients", "matches"),
        **aggregate("match_patients", "balance", "warnings"),
    log:
        "logs/match_patients/{job}.log",
    priority: 2
    resources:
        processors=1,
        mem_mb=lambda _, input: max(1500, round(25 * input.size_mb)),
    script:
        "../scripts/match_patients.py"


rule fit_blocks:
    """Fit the blocks that a study estimates from one cohort."""
    input:
        unpack(
            inputs(
                "fit_blocks",
                cohort="select_cohort",
                imputed="impute_cohort",
                chains="impute_cohort",
                matches="match_patients",
                balance="match_patients",
                extract="read_extract",
            )
        ),
    output:
        **aggregate("fit_blocks", "made_parameters", "made_covariances", "made_blocks"),
        **aggregate(
            "fit_blocks", "attrition", "incidence", "missing", "pooling", "tests", "warnings"
        ),
        **aggregate("fit_blocks", "candidates", "hazards", "cox_snell", "histograms"),
        **aggregate("fit_blocks", "term_counts", "printed_curves"),
    log:
        "logs/fit_blocks/{job}.log",
    priority: 1
    resources:
        processors=1,
        mem_mb=fit_memory_mb,
    script:
        "../scripts/fit_blocks.py"


rule cite_blocks:
    """Take blocks from the literature, as the study's config types them."""
    input:
        unpack(inputs("cite_blocks")),
    output:
        **aggregate("cite_blocks", "made_parameters", "made_covariances", "made_blocks"),
        **aggregate("cite_blocks", "warnings"),
    log:
        "logs/cite_blocks/{job}.log",
    resources:
        processors=1,
        mem_mb=500,
    script:
        "../scripts/cite_blocks.py"


rule assemble_parameters:
    """Put together a study's parameter tables for one basis, whole for each scenario."""
    input:
        unpack(
            inputs(
                "assemble_parameters",
                made_parameters=MAKERS,
                made_covariances=MAKERS,
                made_blocks=MAKERS,
            )
        ),
    output:
        **aggregate("assemble_parameters", "parameters", "covariances", "blocks"),
    log:
        "logs/assemble_parameters/{job}.log",
    resources:
        processors=1,
        mem_mb=500,
    script:
        "../scripts/assemble_parameters.py"
