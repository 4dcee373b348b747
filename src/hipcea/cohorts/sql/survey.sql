-- The survey has no identifier. Rows that tie in this order are alike in every field.

CREATE TABLE _linked_survey AS
SELECT row_number() OVER (ORDER BY s) AS id, *, (sex = 'male')::INTEGER AS male FROM survey AS s;

SELECT count(*) AS out_of, count(*) AS "Survey records: kept" FROM _linked_survey;
