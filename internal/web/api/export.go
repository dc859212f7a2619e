package api

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/request"
)

// export begins a download.
// It returns an iterator over every call that the query selects, which reads one page at a time.
func (h *Handlers) export(w http.ResponseWriter, r *http.Request, who access.Principal, name, contentType string) (iter.Seq[*calls.Call], error) {
	q, err := request.Query(r)
	if err != nil {
		return nil, err
	}
	q.Limit = request.MaxLimit
	page, err := h.Calls.ListStored(r.Context(), q)
	if err != nil {
		return nil, err
	}
	h.Auditor.Record(r, who, audit.Exported, "")
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	return func(yield func(*calls.Call) bool) {
		for {
			for i := range page.Calls {
				if !yield(&page.Calls[i]) {
					return
				}
			}
			q.After = page.Next
			if q.After == (database.Cursor{}) {
				return
			}
			if page, err = h.Calls.ListStored(r.Context(), q); err != nil {
				// Break the connection, because a download that only ends early would look complete.
				panic(http.ErrAbortHandler)
			}
		}
	}, nil
}

func (h *Handlers) exportCSV(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	selected, err := h.export(w, r, who, "calls.csv", "text/csv; charset=utf-8")
	if err != nil {
		return err
	}
	out := csv.NewWriter(w)
	defer out.Flush()
	_ = out.Write(strings.Fields(`id started ended state kind caller name dialled trunk incident operator reason needs_call_back
		vin vehicle_type propulsion latitude longitude position_trusted heading occupants
		road road_ref road_distance_m town town_distance_m outcome closed_by notes answered_by`))
	for c := range selected {
		if out.Write(csvRow(c)) != nil {
			break
		}
	}
	return nil
}

func csvRow(c *calls.Call) []string {
	var ended string
	if !c.Ended.IsZero() {
		ended = c.Ended.Format(time.RFC3339)
	}
	call := []string{
		safeCell(string(c.ID)),
		c.Started.Format(time.RFC3339),
		ended,
		string(c.State),
		string(c.Kind),
		safeCell(c.Caller),
		safeCell(c.Name),
		safeCell(c.Dialled),
		safeCell(c.Trunk),
		safeCell(string(c.Incident)),
		safeCell(c.Operator),
		string(c.Reason),
		strconv.FormatBool(c.NeedsCallBack),
	}
	return slices.Concat(call, vehicleCells(c.MSD), placeCells(c.Place), reviewCells(&c.Review), []string{safeCell(c.AnsweredBy)})
}

func vehicleCells(m *event.MSD) []string {
	var vin, vehicleType, propulsion, latitude, longitude, trusted, heading, occupants string
	if m != nil {
		vin = safeCell(m.VIN)
		vehicleType = string(m.VehicleType)
		propulsion = strings.Join(m.Propulsion.Names(), " ")
		if m.Position.Known() {
			latitude = m.Position.Latitude.String()
			longitude = m.Position.Longitude.String()
			trusted = strconv.FormatBool(m.PositionTrusted)
		}
		if degrees, ok := m.Direction.Degrees(); ok {
			heading = strconv.Itoa(degrees)
		}
		if n, ok := m.Occupants.Count(); ok {
			occupants = strconv.Itoa(n)
		}
	}
	return []string{vin, vehicleType, propulsion, latitude, longitude, trusted, heading, occupants}
}

func reviewCells(r *calls.Review) []string {
	var notes []string
	for _, n := range r.Notes {
		notes = append(notes, n.Time.Format(time.RFC3339)+" "+n.By+": "+n.Text)
	}
	// A spreadsheet that splits at semicolons would begin a new row at a line break.
	oneLine := strings.Join(strings.Fields(strings.Join(notes, " | ")), " ")
	return []string{string(r.Outcome), safeCell(r.ClosedBy), safeCell(oneLine)}
}

func placeCells(p *event.Place) []string {
	p = cmp.Or(p, new(event.Place))
	distance := func(m *event.Metres) string {
		if m == nil {
			return ""
		}
		return fmt.Sprint(*m)
	}
	return []string{safeCell(p.Road), safeCell(p.Ref), distance(p.RoadDistance), safeCell(p.Town), distance(p.TownDistance)}
}

// safeCell puts an apostrophe before text that a spreadsheet would run as a formula or convert to a number.
// A formula after a semicolon also gets an apostrophe, because some locales split cells at semicolons.
func safeCell(text string) string {
	pieces := strings.Split(text, ";")
	for i, piece := range pieces {
		plain := strings.TrimLeft(piece, ` "`)
		isFormula := strings.IndexAny(plain, "=+-@\t\r＝＋－＠") == 0
		_, err := strconv.ParseFloat(plain, 64)
		startsWithNumber := i == 0 && err == nil
		if isFormula || startsWithNumber {
			pieces[i] = "'" + piece
		}
	}
	return strings.Join(pieces, ";")
}

// feature is a call in GeoJSON (RFC 7946). Its geometry is null if no position is known.
type feature struct {
	Type       string      `json:"type"`
	ID         string      `json:"id"`
	Geometry   *point      `json:"geometry"`
	Properties *calls.Call `json:"properties"`
}

type point struct {
	Type        string     `json:"type"`
	Coordinates [2]float64 `json:"coordinates"` // longitude first
}

func (h *Handlers) exportGeoJSON(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	selected, err := h.export(w, r, who, "calls.geojson", "application/geo+json")
	if err != nil {
		return err
	}
	fmt.Fprint(w, `{"type":"FeatureCollection","features":[`+"\n")
	defer fmt.Fprint(w, "]}\n")
	out := json.NewEncoder(w)
	separator := ""
	for c := range selected {
		f := feature{Type: "Feature", ID: string(c.ID), Properties: c}
		if at, ok := c.Position(); ok {
			f.Geometry = &point{"Point", [2]float64{at.Longitude, at.Latitude}}
		}
		fmt.Fprint(w, separator)
		if out.Encode(f) != nil {
			break
		}
		separator = ","
	}
	return nil
}
