// Each example is a small file, which is read in the same way as an upload.

// Every link hears one other at full strength, and the rest are behind walls.
const ROOMS = `,hall,office,lab,store,yard
hall,-70,-71,-131,-128,-133
office,-129,-69,-72,-132,-130
lab,-70,-130,-71,-127,-134
store,-132,-128,-133,-70,-69
yard,-131,-72,-129,-133,-70
`;

const FIELD = `name,tx_x,tx_y,rx_x,rx_y
gate,10,20,45,35
dock,70,10,95,50
yard,150,30,120,70
shed,30,110,70,95
mast,110,130,85,100
quay,180,120,160,85
pier,200,40,215,80
barn,20,170,60,160
`;

export const EXAMPLES = {
  "Five rooms (gains)": { file: new File([ROOMS], "rooms.csv"), noise: -120 },
  "A field (positions)": { file: new File([FIELD], "field.csv"), noise: -122 },
};
