source: life_table
basis: >-
  The Office for National Statistics' national life tables as published, in the layouts of the 2020
  and 2025 releases: a sheet per period, with men and women side by side.
sheet_per_period: true
fields:
  period: {headers: [period], type: text, required: value}
  sex: {headers: [sex], type: category, required: value, codes: {male: [Males], female: [Females]}}
  age: {headers: [age], type: integer, required: value, range: [0, 125]}
  qx: {headers: [qx], type: number, required: value, range: [0, 1], caveat: The table stops at 100 with qx well below 1.}
