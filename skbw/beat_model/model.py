beat_free_shares = fit_record = None
