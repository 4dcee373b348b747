source: life_table
basis: One row per sex and year of age, and per period if there are several.
fields:
  period: {headers: [period], type: text, caveat: Without this column the table takes its name from the `period` setting.}
  sex: {headers: [sex, gender], type: category, required: value, codes: {male: [male], female: [female]}}
  age: {headers: [age, x], type: integer, required: value, range: [0, 125]}
  qx: {headers: [qx], type: number, required: value, range: [0, 1], caveat: The probability of dying within the year; not the rate mx.}
