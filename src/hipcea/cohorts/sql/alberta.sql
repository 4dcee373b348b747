-- One row per patient. The cost is unknown if any of its items is.

CREATE TABLE _linked_alberta AS
SELECT person_id AS id, *, (sex = 'male')::INTEGER AS male,
    list_reduce(list_value(*COLUMNS('^cost_')), lambda total, item: total + item) AS cost
FROM alberta AS a
QUALIFY row_number() OVER (PARTITION BY person_id ORDER BY hash(a)) = 1;

SELECT 'Alberta records: ' AS label, (SELECT count(*) FROM alberta) AS out_of,
    (SELECT count(*) FROM alberta) - count(*) AS "duplicates",
    count(*) AS "kept",
    count(*) - count(cost) AS "kept with a cost item missing"
FROM _linked_alberta;
