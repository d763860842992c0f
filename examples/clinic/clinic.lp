\ Nurses on three shifts of a walk-in clinic.
Minimize
 wages: 30 nurses_early + 30 nurses_midday + 36 nurses_late
Subject To
 team: nurses_early + nurses_midday + nurses_late <= 10
 handover: nurses_midday - nurses_late <= 2
Bounds
 1 <= nurses_early <= 5
 1 <= nurses_midday <= 5
 1 <= nurses_late <= 5
Generals
 nurses_early nurses_midday nurses_late
End
