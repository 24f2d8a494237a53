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

// Four access points along a corridor, and what each of twelve clients hears of them, in dBm.
const OFFICE = `client,AP north,AP east,AP south,AP west
reception,-47,-69,-83,-71
boardroom,-52,-63,-80,-76
studio,-55,-66,-77,-68
library,-58,-72,-79,-64
archive,-61,-65,-74,-73
kitchen,-68,-49,-70,-82
workshop,-73,-56,-63,-79
stairs,-64,-62,-71,-75
lab,-84,-71,-46,-69
store,-99,-76,-57,-66
lounge,-70,-81,-68,-50
terrace,-77,-99,-72,-63
`;

export const EXAMPLES = {
  "Five rooms (gains)": { file: "rooms.csv", text: ROOMS, given: { noise: -120 } },
  "A field (positions)": { file: "field.csv", text: FIELD, given: { noise: -122 } },
  "An office (survey)": {
    file: "office.csv",
    text: OFFICE,
    given: { noise_dbm: -94, serving: "any", channels: 2, traffic: 20, mcs: "802.11ax" },
  },
};
