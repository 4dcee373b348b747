source: alberta
basis: >-
  One row per patient. The cohort's files are not public, so every header is assumed. The cost items
  are those of Heintzbergen (2011), appendix 1, in Canadian dollars of 2005.
key: [person_id]
fields:
  person_id: {headers: [patient_id], type: id, required: value}
  procedure: {headers: [procedure], type: category, required: value, codes: {BHR: [BHR, Resurfacing], THR: [THR, THA]}}
  sex: {headers: [sex], type: category, required: column, codes: {male: [M], female: [F]}}
  age: {headers: [age], type: number, required: column, range: [10, 110]}
  sf6d_baseline: &utility {headers: [sf6d_baseline], type: number, required: column, range: [0, 1]}
  sf6d_3m: {<<: *utility, headers: [sf6d_3m]}
  sf6d_1y: {<<: *utility, headers: [sf6d_1y]}
  sf6d_2y: {<<: *utility, headers: [sf6d_2y]}
  sf6d_3y: {<<: *utility, headers: [sf6d_3y]}
  cost_prosthesis: &cost {headers: [cost_prosthesis], type: number, required: column, range: [0, 500000]}
  cost_physiotherapy: {<<: *cost, headers: [cost_physiotherapy]}
  cost_chiropractor: {<<: *cost, headers: [cost_chiropractor]}
  cost_transfusion: {<<: *cost, headers: [cost_transfusion]}
  cost_surgery: {<<: *cost, headers: [cost_surgery]}
  cost_analgesic_3m: {<<: *cost, headers: [cost_analgesic_3m]}
  cost_analgesic_1y: {<<: *cost, headers: [cost_analgesic_1y]}
  cost_md_surgery: {<<: *cost, headers: [cost_md_surgery]}
  cost_md_inpatient_primary: {<<: *cost, headers: [cost_md_inpatient_primary]}
  cost_md_inpatient_secondary: {<<: *cost, headers: [cost_md_inpatient_secondary]}
  cost_md_other: {<<: *cost, headers: [cost_md_other]}
  complication: {headers: [complication], type: flag, required: column, codes: {1: ["1"], 0: ["0"]}}
