"""HiGHS, Ipopt and SCIP, which know nothing of fuzziness."""
