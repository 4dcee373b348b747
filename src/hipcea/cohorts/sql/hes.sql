-- HES episodes to spells (_episodes), and spells to hip operations (_hes).

CREATE OR REPLACE TEMP MACRO setting_list(name) AS getvariable(name)::VARCHAR[];
CREATE OR REPLACE TEMP MACRO has_prefix(codes, name) AS
    coalesce(regexp_matches(
        ' ' || array_to_string(codes, ' '), ' (' || array_to_string(setting_list(name), '|') || ')'
    ) AND len(setting_list(name)) > 0, false);

-- `version` tells apart rows that share a key, without depending on their order.
CREATE OR REPLACE TEMP MACRO hes_rows() AS TABLE
SELECT *, fyear || ':' || epikey AS episode, hash(hes) AS version,
    coalesce(list_has_any(procedures, setting_list('hip_codes')), false) AS hip_code
FROM hes;

-- A spell is named after its first episode. The rule is that of the Health Foundation's HES
-- pipeline. Unfinished episodes stay for now, since a questionnaire may point at one.
CREATE TABLE _episodes AS
WITH wanted AS (
    SELECT episode, version, hip_code, epiorder, admidate, epistart, epiend, disdate, dismeth,
        person_id, coalesce(person_id, episode) AS patient, left(provider, 3) AS provider,
        coalesce(epistat = 3, false) AS finished
    FROM hes_rows()
    WHERE hip_code OR person_id IN (SELECT person_id FROM hes_rows() WHERE hip_code)
    QUALIFY row_number() OVER (PARTITION BY episode ORDER BY finished DESC, version) = 1
), marked AS (
    SELECT *, row_number() OVER stays AS position,
        coalesce(
            admidate = lag(admidate) OVER stays OR epistart = lag(epistart) OVER stays
            OR (lag(dismeth) OVER stays IN (8, 9) AND lag(epiend) OVER stays = epistart),
            false
        ) AS continues
    FROM wanted
    WINDOW stays AS (
        PARTITION BY patient, provider
        ORDER BY coalesce(epistart, admidate), epiend NULLS FIRST, epiorder, episode
    )
)
SELECT episode, version, hip_code, finished, person_id, disdate, dismeth, continues,
    coalesce(admidate, CASE WHEN epiorder = 1 THEN epistart END) AS admidate,
    last_value(CASE WHEN NOT continues THEN episode END IGNORE NULLS)
        OVER (PARTITION BY patient, provider ORDER BY position) AS spell
FROM marked;

-- One row per hip code and side. A code's site and side follow it: its `clause` runs until a
-- new procedure comes after a Z code.
CREATE TABLE _coded AS
WITH slots AS (
    SELECT episode, version, epikey, person_id, procedures, procedure_dates, epistart, epiend,
        admidate, age, sex, admincat, provider_type, ethnicity, imd_quintile,
        len(diagnoses) AS diagnosis_count,
        has_prefix(diagnoses, 'osteoarthritis')
            AND NOT has_prefix(diagnoses, 'other_indications') AS osteoarthritis,
        has_prefix(procedures, 'bone_grafts') AS bone_graft,
        unnest([
            i FOR i IN range(1, len(procedures) + 1)
            IF list_contains(setting_list('hip_codes'), procedures[i])
        ]) AS slot
    FROM hes_rows()
    WHERE hip_code AND epistat = 3
), clauses AS (
    SELECT *, procedures[slot] AS code,
        string_split(regexp_extract(
            array_to_string(procedures[slot:], ' '), '^([^Z ]\S* ?)*([YZ]\S* ?)*'
        ), ' ') AS clause,
        CASE WHEN list_has_any(clause, ['Z941', 'Z942', 'Z943']) THEN clause ELSE procedures END
            AS side_codes,
        list_has_any(side_codes, ['Z941', 'Z943']) AS on_left,
        list_has_any(side_codes, ['Z941', 'Z942']) AS on_right,
        on_left AND on_right AND side_codes = clause AS both_sides,
        -- A date outside its episode is a slip, or belongs to an earlier episode's operation.
        CASE WHEN procedure_dates[slot] BETWEEN coalesce(epistart, admidate, procedure_dates[slot])
            AND coalesce(epiend, procedure_dates[slot]) THEN procedure_dates[slot] END AS stated,
        list_contains(setting_list('attention'), code) AS attention,
        list_has_any(clause, setting_list('removal')) AS removal
    FROM slots
), hips AS (
    SELECT episode, version, slot, epikey, person_id, code, stated, age, sex, admincat,
        provider_type, ethnicity, imd_quintile, diagnosis_count, osteoarthritis, bone_graft,
        coalesce(stated, epistart, admidate) AS op_date,
        list_contains(setting_list('first_stages'), code) OR (attention AND removal) AS first_stage,
        unnest(CASE
            WHEN both_sides THEN ['left', 'right']
            WHEN on_left = on_right THEN [NULL]
            WHEN on_left THEN ['left'] ELSE ['right']
        END) AS side
    FROM clauses
    WHERE (NOT has_prefix([code], 'any_joint') OR list_has_any(clause, setting_list('hip_sites')))
        AND (NOT attention OR removal OR list_has_any(clause, setting_list('renewal')))
)
SELECT concat_ws(':', 'hes', episode, slot, side) AS id, hips.* EXCLUDE (version, slot, code),
    spell, kind, nullif(fixation, 'unstated') AS fixation
FROM hips JOIN _episodes USING (episode, version) JOIN _codes USING (code);

-- One operation is often coded more than once in a spell. The first dated record stands for the
-- rest, but revisions with different stated dates are different operations. Windows sort their
-- rows, so they are given only the few that have company.
CREATE TABLE _hes AS
WITH crowded AS (
    SELECT spell, kind, coalesce(min(side) <> max(side), false) AS bilateral, count(side) AS sided
    FROM _coded WHERE op_date IS NOT NULL GROUP BY spell, kind HAVING count(*) > 1
), occasions AS (
    SELECT * EXCLUDE (sided), CASE WHEN kind = 'revision'
        THEN coalesce(stated, min(stated) OVER (PARTITION BY spell, kind, side)) END AS occasion
    FROM _coded JOIN crowded USING (spell, kind)
    WHERE op_date IS NOT NULL AND (side IS NOT NULL OR sided = 0)
), operations AS (
    SELECT * EXCLUDE (occasion) REPLACE (
        CASE WHEN min(fixation) OVER operation = max(fixation) OVER operation
            THEN min(fixation) OVER operation END AS fixation,
        bool_or(first_stage) OVER operation AS first_stage
    )
    FROM occasions
    WINDOW operation AS (PARTITION BY spell, kind, side, occasion)
    QUALIFY row_number() OVER (operation ORDER BY stated, op_date, id) = 1
    UNION ALL BY NAME
    SELECT *, false AS bilateral FROM _coded ANTI JOIN crowded USING (spell, kind)
    WHERE op_date IS NOT NULL
), spells AS (
    SELECT spell, max(disdate) - min(admidate) AS stay FROM _episodes GROUP BY spell
)
SELECT operations.* EXCLUDE (stated), CASE WHEN stay >= 0 THEN stay END AS stay
FROM operations JOIN spells USING (spell);

-- A transfer can leave the same operation in two providers' spells.
DELETE FROM _hes WHERE id IN (
    SELECT id
    FROM _hes SEMI JOIN (
        SELECT person_id, kind, op_date FROM _hes GROUP BY ALL HAVING count(*) > 1
    ) USING (person_id, kind, op_date)
    QUALIFY row_number() OVER (PARTITION BY person_id, kind, op_date, side ORDER BY id) > 1
        OR (side IS NULL AND count(side) OVER (PARTITION BY person_id, kind, op_date) > 0)
);

WITH delivered AS (
    SELECT count(*) AS episodes, count_if(epistat IS DISTINCT FROM 3) AS unfinished,
        count_if(epistat = 3 AND NOT hip_code) AS other
    FROM hes_rows()
), coded AS (
    SELECT count(DISTINCT episode) AS hip,
        count(DISTINCT episode) FILTER (op_date IS NOT NULL) AS dated,
        (SELECT count_if(finished AND hip_code) FROM _episodes) AS distinct_keys,
        (SELECT count(DISTINCT episode) FROM _hes) AS kept
    FROM _coded
)
SELECT 'HES episodes: ' AS label, episodes AS out_of,
    unfinished AS "unfinished",
    other + coalesce(distinct_keys, 0) - hip AS "no hip operation",
    episodes - unfinished - other - distinct_keys AS "repeat another's key",
    hip - dated AS "hip operation with no date",
    dated - kept AS "repeat another's operation",
    kept AS "hold a hip operation"
FROM delivered, coded;

SELECT count(*) AS out_of, count_if(continues) AS "HES episodes of hip patients: continue a spell"
FROM _episodes;

SELECT 'HES operations: ' AS label, count(*) AS out_of,
    count_if(kind = 'primary') AS "primary",
    count_if(kind = 'revision') AS "revision",
    count_if(kind = 'femoral_head') AS "femoral head only, set aside",
    count_if(side IS NULL) AS "no side",
    count_if(person_id IS NULL) AS "no person, and so no follow-up"
FROM _hes;

DROP TABLE _coded;
