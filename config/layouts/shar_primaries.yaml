source: swedish_primaries
basis: >-
  The Swedish Hip Arthroplasty Register of about 2018 to 2020, as codes or Swedish labels. No
  official dictionary was seen. Names follow the register's own code at github.com/swehip.
key: [person_id, side, op_date]
repeats: true  # in an operations file the primary repeats for every reoperation
follow_up: [op_date, death_date]
fields:
  person_id: {headers: [LopNr, SubjectKey], type: id, required: value}
  side: {headers: [P_Side], type: category, required: value, codes: {right: ["1", Höger], left: ["2", Vänster]}}
  op_date: {headers: [P_SurgDate], type: date, required: value}
  death_date: {headers: [DateOfDeath], type: date, required: column}
  sex: {headers: [P_Gender], type: category, required: column, codes: {male: [Man, "1"], female: [Kvinna, "2"]}}
  age: {headers: [P_Age], type: number, required: column, range: [10, 110]}
  total_hip:
    headers: [P_ProstType]
    type: flag
    required: column
    codes: {1: ["1", Totalprotes], 0: ["2", Halvprotes]}
    blank: 1
    caveat: The register's own code takes a missing type as a total hip.
  diagnosis:
    headers: [P_DiaGrp]
    type: category
    required: column
    codes:
      osteoarthritis: ["1", Primär artros]
      fracture: ["3", "6", "Akut trauma, höftfraktur", Komplikation eller följdtillstånd efter fraktur el annat trauma]
      other: ["2", "4", "5", "7", "8", "9", "10", Inflammatorisk ledsjukdom,
              Följdtillstånd efter barnsjukdom i höftleden, Idiopatisk nekros, Tumör,
              Annan sekundär artros, "Akut trauma, övriga", Övrigt]
  stem: {headers: [P_FemStem], type: text, required: column, caveat: Header unconfirmed.}
  cup: {headers: [P_AcetCup], type: text, required: column, caveat: Header unconfirmed.}
