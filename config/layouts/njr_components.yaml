source: njr_components
basis: >-
  One row per implanted component, tab-delimited. No specification or real file was seen: every
  header and label is assumed.
key: [procedure_id, component, brand]
repeats: true  # two packs of one cement
fields:
  procedure_id: {headers: [ProcedureID, PrimaryProcedureID], type: id, required: value}
  component:
    headers: [ComponentType, Component]
    type: category
    required: value
    codes:
      stem: [Stem, Femoral stem]
      head: [Head, Femoral head, Modular head]
      cup: [Cup, Acetabular cup, Shell]
      liner: [Liner, Acetabular liner]
      cement: [Cement, Bone cement]
      other: [Accessory, Screw]
  brand: {headers: [Brand], type: text, required: column}
  fixation:
    headers: [Fixation]
    type: category
    required: column
    codes: {cemented: [Cemented], cementless: [Cementless, Uncemented]}
  material:
    headers: [Material]
    type: category
    required: column
    codes: {metal: [Metal], ceramic: [Ceramic], polyethylene: [Polyethylene, Poly]}
