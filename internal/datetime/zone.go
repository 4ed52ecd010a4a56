package datetime

import (
	"math"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Zone converts between instants and wall-clock times, several times faster than package time. Its zero value is UTC.
type Zone struct {
	location *time.Location // nil for a plain offset or an abbreviation
	fixed    int64          // the offset in microseconds, if changes is nil
	changes  *changes
}

// changes indexes the offsets of a zone from 1900 to 2100, so that a look-up is an array access and a short scan.
type changes struct {
	periods []period
	first   []uint16 // for each bucket of time, the period that holds its start
}

type period struct{ end, offset int64 }

const (
	indexStart = -2208988800 * MicrosPerSecond
	indexEnd   = 4102444800 * MicrosPerSecond
	bucketBits = 39 // about six days, so that few buckets hold a change
	// maxIndexed bounds the memory of the indexes, since users can make up any number of zones.
	maxIndexed = 2000
)

var (
	indexes    sync.Map // *time.Location to *changes
	indexCount atomic.Int32
)

// ZoneOf prepares a location. Nil is UTC.
func ZoneOf(location *time.Location) Zone {
	if location == nil || location == time.UTC {
		return Zone{}
	}
	if index, ok := indexes.Load(location); ok {
		return Zone{location: location, changes: index.(*changes)}
	}
	probe := time.Unix(0, 0).In(location)
	if start, end := probe.ZoneBounds(); start.IsZero() && end.IsZero() {
		return Zone{location: location, fixed: offsetOf(probe)}
	}
	if indexCount.Load() >= maxIndexed {
		return Zone{location: location, changes: &changes{}}
	}
	indexCount.Add(1)
	index := indexChanges(location, "")
	indexes.Store(location, index)
	return Zone{location: location, changes: index}
}

func offsetOf(t time.Time) int64 {
	_, seconds := t.Zone()
	return int64(seconds) * MicrosPerSecond
}

// indexChanges indexes a zone. Given an abbreviation, it indexes what that last meant there, or returns nil if the
// zone has never used it.
func indexChanges(location *time.Location, abbreviation string) *changes {
	c := &changes{}
	for at := time.UnixMicro(indexStart).In(location); at.UnixMicro() < indexEnd; {
		_, end := at.ZoneBounds()
		if end.IsZero() {
			end = time.UnixMicro(indexEnd)
		} else if !end.After(at) { // package time ends a leap year one day early
			end = at.Add(24 * time.Hour)
		}
		if name, _ := at.Zone(); abbreviation == "" || strings.EqualFold(name, abbreviation) {
			c.periods = append(c.periods, period{end.UnixMicro(), offsetOf(at)})
		} else if c.periods != nil {
			c.periods[len(c.periods)-1].end = end.UnixMicro()
		}
		at = end.In(location)
	}
	if c.periods == nil {
		return nil
	}
	for at, i := int64(indexStart), 0; at+1<<bucketBits < indexEnd; at += 1 << bucketBits {
		for c.periods[i].end <= at {
			i++
		}
		c.first = append(c.first, uint16(i))
	}
	c.periods[len(c.periods)-1].end = math.MaxInt64
	return c
}

// Offset returns how many microseconds the zone's clocks are ahead of UTC at an instant.
func (z Zone) Offset(instant int64) int64 {
	if z.changes == nil {
		return z.fixed
	}
	return z.changingOffset(instant)
}

func (z Zone) changingOffset(instant int64) int64 {
	bucket := uint64(instant-indexStart) >> bucketBits
	if bucket >= uint64(len(z.changes.first)) {
		return z.distantOffset(instant)
	}
	i := z.changes.first[bucket]
	for z.changes.periods[i].end <= instant {
		i++
	}
	return z.changes.periods[i].offset
}

func (z Zone) distantOffset(instant int64) int64 {
	switch periods := z.changes.periods; {
	case z.location != nil:
		return offsetOf(time.UnixMicro(instant).In(z.location))
	case instant < indexStart:
		return periods[0].offset
	default:
		return periods[len(periods)-1].offset
	}
}

// Wall returns what the zone's clocks show at a finite instant.
func (z Zone) Wall(instant int64) int64 { return instant + z.Offset(instant) }

// Instant returns when the zone's clocks show a finite time. Of two such instants it takes the later, and a time
// that the clocks skipped is read with the offset from before the change.
func (z Zone) Instant(wall int64) int64 {
	if z.changes == nil {
		return wall - z.fixed
	}
	before, after := z.changingOffset(wall-microsPerDay), z.changingOffset(wall+microsPerDay)
	if before == after || z.changingOffset(wall-after) == after {
		return wall - after
	}
	return wall - before
}

// ToWall is Wall for any timestamp, with a check of the result.
func (z Zone) ToWall(instant int64) (int64, error) {
	if !IsFinite(instant) {
		return instant, nil
	}
	return CheckTimestamp(z.Wall(instant))
}

// ToInstant is Instant for any timestamp, with a check of the result.
func (z Zone) ToInstant(wall int64) (int64, error) {
	if !IsFinite(wall) {
		return wall, nil
	}
	return CheckTimestamp(z.Instant(wall))
}

// Abbreviation returns the zone's short name at an instant, such as CEST.
func (z Zone) Abbreviation(instant int64) string {
	if z.location == nil {
		return "UTC"
	}
	name, _ := time.UnixMicro(instant).In(z.location).Zone()
	if name == z.location.String() && z.changes == nil { // a POSIX description, such as <+03>-03 or UTC+3
		if parts := posixZone().FindStringSubmatch(name); parts != nil {
			return unbracket(parts[1])
		}
	}
	return name
}
