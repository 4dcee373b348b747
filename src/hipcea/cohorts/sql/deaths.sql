-- One date of death per person: the register's best match and then its earliest date, else a
-- death in hospital, else the NJR's outcome. Rank 0, a death seen only in HES, is the weakest.

CREATE TABLE _deaths AS
WITH reports AS (
    SELECT person_id AS person, death_date, 1 AS source, nullif(match_rank, 0) AS match_rank
    FROM deaths
    UNION ALL
    SELECT person_id, disdate, 2, NULL FROM _episodes WHERE dismeth = 4
    UNION ALL
    SELECT person, op_date + round(outcome_years * 365.25)::INTEGER, 3, NULL
    FROM _njr_records WHERE outcome = 'death'
)
SELECT person, death_date, source
FROM reports SEMI JOIN _operations USING (person)
WHERE death_date IS NOT NULL
QUALIFY row_number() OVER (PARTITION BY person ORDER BY source, match_rank, death_date) = 1;

SELECT 'Death records: ' AS label, out_of, out_of - patients AS "of no hip patient",
    patients - used AS "further rows of one person", used
FROM (SELECT count(*) AS out_of FROM deaths),
    (SELECT count(*) AS patients FROM deaths SEMI JOIN _operations ON person = person_id),
    (SELECT count(*) AS used FROM _deaths WHERE source = 1);

SELECT 'Deaths: ' AS label, count(*) AS out_of,
    count_if(source = 2) AS "known only from a discharge",
    count_if(source = 3) AS "known only from the NJR"
FROM _deaths;
