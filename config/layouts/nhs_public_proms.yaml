source: survey
basis: >-
  NHS Digital's public record-level hip file by provider, comma-separated. PROMs Data Dictionary
  v3.4, and the real file of 2018-19. The file by commissioner holds the same patients.
instrument: 3L
# There is no identifier, but two patients seldom agree on all of these.
key: [year, revision, pre_vas, post_vas, pre_ohs, post_ohs,
      pre_mobility, pre_self_care, pre_activity, pre_pain, pre_anxiety,
      post_mobility, post_self_care, post_activity, post_pain, post_anxiety]
repeats: true
fields:
  procedure:
    headers: [Procedure]
    type: category
    required: column
    codes: {hip: [Hip Replacement], knee: [Knee Replacement], other: [Groin Hernia, Varicose Vein]}
    wanted: hip
    only: true
  year: {headers: [Year], type: text, required: column, caveat: "The financial year, as in 2018/19."}
  age:
    headers: [Age Band]
    type: number
    required: column
    range: [10, 120]
    codes:
      25: [20 to 29]
      35: [30 to 39]
      45: [40 to 49]
      55: [50 to 59]
      65: [60 to 69]
      75: [70 to 79]
      85: [80 to 89]
      95: [90 to 120]
    missing: ["*"]
    caveat: A band's lower bound plus 5. Hidden together with sex in small cells, so not at random.
  sex: {headers: [Gender], type: category, required: column, codes: {male: ["1"], female: ["2"]}, missing: ["*", "0", "9"]}
  revision: {headers: [Revision Flag], type: flag, required: value, codes: {1: ["1"], 0: ["0"]}}
  pre_mobility: &answer {headers: [Pre-Op Q Mobility], type: eq5d, required: column, missing: ["9"]}
  pre_self_care: {<<: *answer, headers: [Pre-Op Q Self-Care]}
  pre_activity: {<<: *answer, headers: [Pre-Op Q Activity]}
  pre_pain: {<<: *answer, headers: [Pre-Op Q Discomfort]}
  pre_anxiety: {<<: *answer, headers: [Pre-Op Q Anxiety]}
  post_mobility: {<<: *answer, headers: [Post-Op Q Mobility]}
  post_self_care: {<<: *answer, headers: [Post-Op Q Self-Care]}
  post_activity: {<<: *answer, headers: [Post-Op Q Activity]}
  post_pain: {<<: *answer, headers: [Post-Op Q Discomfort]}
  post_anxiety: {<<: *answer, headers: [Post-Op Q Anxiety]}
  pre_vas: &vas {headers: [Pre-Op Q EQ VAS], type: integer, range: [0, 100], missing: ["999"], caveat: Read only to recognise overlapping files.}
  post_vas: {<<: *vas, headers: [Post-Op Q EQ VAS]}
  pre_ohs: &ohs {headers: [Hip Replacement Pre-Op Q Score], type: number, range: [0, 48], caveat: Read only to recognise overlapping files.}
  post_ohs: {<<: *ohs, headers: [Hip Replacement Post-Op Q Score]}
