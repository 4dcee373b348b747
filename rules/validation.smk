# Results beside the papers' figures and the simulator's truth. Only these rules read the truth.
# Only the release waits for them, so they go last, and the shortest fill the cores at the end.


rule compare_paper:
    """Put the published basis beside the paper's printed results."""
    input:
        unpack(inputs("compare_paper", summary="run_model", schedules="run_model")),
    output:
        **aggregate("compare_paper", "papers"),
    log:
        "logs/compare_paper/{job}.log",
    priority: -2
    resources:
        processors=1,
        mem_mb=500,
    script:
        "../scripts/compare_paper.py"


rule measure_recovery:
    """Put each fitted block's predictions beside the simulated truth."""
    input:
        unpack(inputs("measure_recovery", truth="simulate_extracts", **PARAMETER_TABLES)),
    output:
        **aggregate("measure_recovery", "recovery", "warnings"),
    log:
        "logs/measure_recovery/{job}.log",
    priority: -2
    resources:
        processors=1,
        mem_mb=500,
    script:
        "../scripts/measure_recovery.py"


rule validate_decisions:
    """Put the model's results beside those that the simulated world's own equations give."""
    input:
        unpack(inputs("validate_decisions", **PARAMETER_TABLES)),
    output:
        **aggregate("validate_decisions", "decisions", "warnings"),
    log:
        "logs/validate_decisions/{job}.log",
    priority: -1
    resources:
        processors=1,
        mem_mb=1000,
    script:
        "../scripts/validate_decisions.py"


rule score_linkage:
    """Put the links made, and each hip's outcome, beside the true ones."""
    input:
        unpack(inputs("score_linkage", links="simulate_extracts", linked="link_registry")),
    output:
        **aggregate("score_linkage", "linkage_accuracy", "linkage_outcomes"),
    log:
        "logs/score_linkage/{job}.log",
    priority: -1
    resources:
        processors=1,
        mem_mb=plan.run.config.database_mb + 600,
        database_mb=plan.run.config.database_mb,
    script:
        "../scripts/score_linkage.py"
