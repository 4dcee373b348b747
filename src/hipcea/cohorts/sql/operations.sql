-- One row per operation, whichever sources saw it. Where both did, the NJR's side and date hold.

-- DuckDB cannot always spill a statement with many large joins, or a full join. That is why this
-- and the final tables are built in steps.
CREATE TABLE _hes_links AS
SELECT id AS hes_id, njr_id, h.kind, coalesce(person_id, spell) AS person, side, op_date,
    op_date AS earliest, CASE WHEN first_stage THEN 'excision' END AS stage
FROM _hes AS h LEFT JOIN _links ON hes_id = id;

CREATE TABLE _operations AS
WITH njr AS (
    SELECT id, 'primary' AS kind, person, side, op_date, NULL AS stage FROM njr_kept()
    UNION ALL
    SELECT id, 'revision', person, side, op_date, stage FROM _njr_revisions
)
SELECT n.id, n.id AS njr_id, hes_id, n.kind, n.person, coalesce(n.side, h.side) AS side, n.op_date,
    least(n.op_date, h.op_date) AS earliest, coalesce(n.stage, h.stage) AS stage,
    n.stage AS njr_stage
FROM njr AS n LEFT JOIN (FROM _hes_links WHERE njr_id IS NOT NULL) AS h ON h.njr_id = n.id;

INSERT INTO _operations BY NAME SELECT hes_id AS id, * FROM _hes_links WHERE njr_id IS NULL;

WITH kinds (kind, plural) AS (VALUES ('primary', 'primaries'), ('revision', 'revisions')),
totals AS (SELECT kind, count(njr_id) AS records FROM _operations GROUP BY kind),
found AS (SELECT kind, pass, count(*) AS links FROM _links GROUP BY ALL)
SELECT format('NJR {} in pass {} ({} side, within {} days): ', plural, pass, side, days) AS label,
    records AS out_of, links AS "linked"
FROM kinds CROSS JOIN _passes LEFT JOIN totals USING (kind) LEFT JOIN found USING (kind, pass)
ORDER BY kind, pass;

SELECT source || CASE kind WHEN 'primary' THEN ' primaries: ' ELSE ' revisions: ' END AS label,
    count(CASE source WHEN 'NJR' THEN njr_id ELSE hes_id END) AS out_of,
    count_if(njr_id IS NOT NULL AND hes_id IS NOT NULL) AS "linked"
FROM _operations, (VALUES ('NJR'), ('HES')) AS sources (source)
WHERE kind <> 'femoral_head'
GROUP BY source, kind
ORDER BY kind, source DESC;

DROP TABLE _links;
