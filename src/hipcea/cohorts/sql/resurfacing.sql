-- One row per primary. Of duplicates, the one with the earliest outcome is kept.

CREATE TABLE _linked_resurfacing_hips AS
SELECT person_id || ':' || dense_rank() OVER (PARTITION BY person_id ORDER BY op_date) AS id,
    * REPLACE (
        CASE WHEN revision_date >= op_date THEN revision_date END AS revision_date,
        CASE WHEN death_date >= op_date THEN death_date END AS death_date
    ),
    (sex = 'male')::INTEGER AS male,
    getvariable('resurfacing_register_until')::DATE AS followed_until,
    coalesce(least(r.revision_date, r.death_date) < op_date, false)::INTEGER AS inconsistent_dates
FROM resurfacing_register AS r
QUALIFY row_number() OVER (
    PARTITION BY person_id, op_date ORDER BY r.revision_date, r.death_date, hash(r)
) = 1;

SELECT 'Resurfacing records: ' AS label, (SELECT count(*) FROM resurfacing_register) AS out_of,
    (SELECT count(*) FROM resurfacing_register) - count(*) AS "duplicates",
    count(*) AS "kept",
    count_if(revision_date = op_date) AS "revised on the day of the primary",
    sum(inconsistent_dates) AS "revision or death dated before the operation"
FROM _linked_resurfacing_hips;
