package itemset

// path is a range of some list of codes, which ascend within it, and the number of baskets that it stands for.
type path struct{ from, to, weight uint32 }

const pathBytes = 12

// delivery is paths grouped by code: the conditional table of each.
type delivery struct {
	ends  []uint32
	paths []path
}

func (d *delivery) of(code uint32) []path {
	if code == 0 {
		return d.paths[:d.ends[0]]
	}
	return d.paths[d.ends[code-1]:d.ends[code]]
}

// makeRoom turns ends, which holds the size of each group, into the places where add starts.
func (d *delivery) makeRoom() {
	var total uint32
	for code, size := range d.ends {
		d.ends[code], total = total, total+size
	}
}

func (d *delivery) add(code uint32, p path) {
	d.paths[d.ends[code]] = p
	d.ends[code]++
}

// fill gives each row to those of its codes that have a group: whole, or else the part before the code, if any.
func (d *delivery) fill(codes []uint32, rows []path, whole bool) {
	clear(d.ends)
	skip, groups := uint32(1), uint32(len(d.ends))
	if whole {
		skip = 0
	}
	for _, row := range rows {
		for at := row.from + skip; at < row.to && codes[at] < groups; at++ {
			d.ends[codes[at]]++
		}
	}
	d.makeRoom()
	for _, row := range rows {
		for at, p := row.from+skip, row; at < row.to && codes[at] < groups; at++ {
			if !whole {
				p.to = at
			}
			d.add(codes[at], p)
		}
	}
}
