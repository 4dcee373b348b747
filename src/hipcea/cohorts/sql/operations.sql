-- One row per operation, whichever sources saw it. Where both did, the NJR's side and date hold.

CREATE TABLE _operations AS
WITH njr AS (
    SELECT id, 'primary' AS kind, person, side, op_date, NULL AS stage FROM njr_kept()
    UNION ALL
    SELECT id, 'revision', person, side, op_date, stage FROM _njr_revisions
)
SELECT coalesce(n.id, h.id) AS id, n.id AS njr_id, h.id AS hes_id,
    coalesce(n.kind, h.kind) AS kind, coalesce(n.person, h.person_id, h.spell) AS person,
    coalesce(n.side, h.side) AS side, coalesce(n.op_date, h.op_date) AS op_date,
    least(n.op_date, h.op_date) AS earliest,
    coalesce(n.stage, CASE WHEN h.first_stage THEN 'excision' END) AS stage, n.stage AS njr_stage
FROM njr AS n LEFT JOIN _links AS l ON l.njr_id = n.id FULL JOIN _hes AS h ON h.id = l.hes_id;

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
