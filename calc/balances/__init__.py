"""Mass balances: from concentrations and flows to emission rates and recoveries."""
