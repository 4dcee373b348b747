"""From hip-registry extracts to a cost-effectiveness decision, with every number traceable."""
