source: deaths
basis: >-
  HES-ONS linked mortality (DOD) or civil registration (REG_DATE_OF_DEATH, as YYYYMMDD),
  pipe-delimited. Names follow github.com/shirazsabah/ox-njr-hes-ons-proms and
  github.com/HFAnalyticsLab/HES_pipeline, not an official specification.
key: [person_id]
repeats: true  # a person's rows can differ only in columns that are not read
follow_up: [death_date]
fields:
  person_id: {headers: [STUDY_ID, TOKEN_PERSON_ID, PSEUDO_HESID, ENCRYPTED_HESID], type: id, required: value}
  death_date: {headers: [DOD, REG_DATE_OF_DEATH], type: date, required: value}
  match_rank: {headers: [MATCH_RANK], type: integer, range: [0, 8], caveat: "1 is the best match, 8 weak, and 0 a death seen only in HES."}
