# Files, delivered or simulated, to typed tables.


rule simulate_extracts:
    """Simulate a registry's patients, and write its extracts in the real layouts."""
    input:
        unpack(inputs("simulate_extracts")),
    output:
        **private("simulate_extracts", "files", "links"),
        **aggregate("simulate_extracts", "truth"),
        folder=directory("data/simulated/{job}"),
    log:
        "logs/simulate_extracts/{job}.log",
    priority: 4
    resources:
        processors=1,
        mem_mb=2000,
    script:
        "../scripts/simulate_extracts.py"


rule read_extract:
    """Read one source's files into a typed table, counting every row set aside."""
    input:
        unpack(inputs("read_extract", files="simulate_extracts", extract="read_extract")),
    output:
        **private("read_extract", "extract", "set_aside"),
        **aggregate("read_extract", "deliveries", "set_aside_reasons", "fields", "warnings"),
    log:
        "logs/read_extract/{job}.log",
    # HES takes as long as England's other sources together, and linkage waits for them all.
    priority: lambda wildcards: 5 if wildcards.job == "hes" else 4
    resources:
        processors=1,
        mem_mb=plan.run.config.database_mb + 600,
        database_mb=plan.run.config.database_mb,
    script:
        "../scripts/read_extract.py"
